"""The entropy method of Bernu and Misguich: approximants of the entropy as a function of the energy."""
