"""Reports in a notebook."""

import html


def framed(page: str) -> str:
    """A frame keeps the page's styles and scripts apart from the notebook's."""
    style = "width: 100%; height: 640px; border: 0; resize: vertical; background: white"
    permissions = "allow-scripts allow-downloads"
    return f'<iframe sandbox="{permissions}" style="{style}" srcdoc="{html.escape(page)}"></iframe>'
