"""From FRET images to the kinase activity of single cells."""
