"""The figure that every plot is drawn on."""

import io

import matplotlib.figure


class Figure(matplotlib.figure.Figure):
    """A notebook shows it. Matplotlib's own is shown only once pyplot has drawn something."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()
