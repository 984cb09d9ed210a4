"""The cluster expansion of Mann and Helmuth as their paper gives it. docs/paper.md maps lemmas to code."""
