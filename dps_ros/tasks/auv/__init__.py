"""The AUV mission of Leonetti, Kormushev and Sagratella (2012)."""
