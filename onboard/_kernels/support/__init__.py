"""What turns the kernels into machine code. Nothing here knows of vehicles.

`arena`, `pieces` and `lanes` are what kernels import. `program` reads their source into the typed
`tree`, which `llvm_text` writes out for LLVM, and the ground's export as C.
"""
