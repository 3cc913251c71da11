"""Risk: shaking and fragility brought together over districts."""
