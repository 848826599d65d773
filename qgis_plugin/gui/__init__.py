"""What only the desktop needs: dialogs, sample layers, and results in the project."""
