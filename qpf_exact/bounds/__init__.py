"""The trusted core: each bound confirms its witnesses and turns coefficients into enclosures."""
