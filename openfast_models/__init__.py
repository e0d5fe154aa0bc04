"""Finding OpenFAST, writing and checking decks, driving an instance and reading its outputs."""
