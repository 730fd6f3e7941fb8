"""Stim circuits and Sinter decoders for quantum Tanner codes."""

import lazy_loader

# Modules load on first use, so that the command line starts at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
