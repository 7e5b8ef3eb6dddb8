"""A document as one HTML file that needs no network."""

import base64
import io
import warnings

from probfat.report.axes import SIZE_INCHES
from probfat.report.document import Document, Plot


def render_plot(plot: Plot) -> bytes:
    """A PNG, drawn without pyplot so that no window opens and no global state changes."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=SIZE_INCHES, dpi=140)
    figure.subplots_adjust(left=0.105, right=0.965, bottom=0.12, top=0.97)
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Data has no positive values")
        plot.draw(figure.add_subplot())
        figure.savefig(picture, format="png", pil_kwargs={"compress_level": 3})
    return picture.getvalue()


def render_page(document: Document, pictures: dict[str, bytes], template: str = "page.html") -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("probfat.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    encoded = {name: base64.b64encode(picture).decode() for name, picture in pictures.items()}
    return environment.get_template(template).render(document=document, pictures=encoded)
