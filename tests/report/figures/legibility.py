"""What a reader could not read in a figure, as Matplotlib itself draws it."""

from itertools import combinations
from unittest.mock import patch

from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.text import Text


def drawn_texts(figure):
    """Each text that is really drawn, with its box in pixels."""
    found, draw = {}, Text.draw

    def recording(text, renderer):
        draw(text, renderer)
        if isinstance(renderer, RendererAgg) and text.get_visible() and text.get_text().strip():
            found[text] = text.get_window_extent(renderer)

    with patch.object(Text, "draw", recording):
        FigureCanvasAgg(figure).draw()
    return found


def faults(figure, smallest=7):
    texts, page = drawn_texts(figure), figure.bbox.padded(0.5)
    found = [f"small: {t.get_text()}" for t in texts if t.get_fontsize() < smallest]
    found += [
        f"clipped: {text.get_text()}"
        for text, box in texts.items()
        if not (page.contains(*box.min) and page.contains(*box.max))
    ]
    found += [
        f"overlap: {a.get_text()} | {b.get_text()}"
        for a, b in combinations(texts, 2)
        if texts[a].padded(-0.5).overlaps(texts[b].padded(-0.5))
    ]
    return found
