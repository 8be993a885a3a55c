"""The reader of each FpML product. To add one, write it here and list it in `registry`."""
