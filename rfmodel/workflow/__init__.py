"""The main job: recipe, measurements, fit, cards, folder. Also `init` and the demo."""
