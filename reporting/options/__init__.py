"""Each report's options model: its name, and the type, default and description of every option that it takes.

The keywords of `Swapbook.report`, the command's flags, the route's parameters and the page's form follow from these.
The command line reads them as it starts, so nothing here may import numpy, pydantic or the store.
"""
