"""The one-phase form: a core of ice at 0 °C that melts and freezes through an annulus of water."""
