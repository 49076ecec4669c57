"""A virtual microscope with known answers. Analysis code never imports it."""
