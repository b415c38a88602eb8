"""The FCR Cooperation: one common merit order within nested import and export limits."""
