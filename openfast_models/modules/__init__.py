"""Our own deck: a file here for each OpenFAST module, giving its settings to openfast-io."""
