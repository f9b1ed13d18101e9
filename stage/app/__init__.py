"""Run, render, replay and doctor: each loads a production and wires it to its devices."""
