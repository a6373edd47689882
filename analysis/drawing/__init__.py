"""What all figures and pages share: the style, and the HTML page."""
