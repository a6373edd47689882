"""Reading tracked flagella: any lab's file becomes midlines in the frame of the cell."""
