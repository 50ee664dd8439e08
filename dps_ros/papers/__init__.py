"""The papers' experiments, one file a paper, each with a quick and a full setting."""
