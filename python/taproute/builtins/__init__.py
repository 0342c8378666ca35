"""Every built-in kind, registered through the same hooks as any other plugin's."""
