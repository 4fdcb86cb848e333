"""Kaplan–Meier figures as a journal prints them, drawn without any of the product's code."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFont

LEFT, RIGHT, TOP, FOOT, FINE = 110, 950, 40, 540, 3  # drawn three times as large, and reduced
MARKS = ((LEFT, FOOT), (RIGHT, FOOT), (LEFT, FOOT), (LEFT, TOP))
STYLES = {
    "colour": [((0, 84, 166), False), ((205, 45, 40), False)],
    "grey": [((0, 0, 0), False), ((135, 135, 135), False)],
    "dashed": [((0, 0, 0), False), ((0, 0, 0), True)],
}


def survival(times, events, at):
    deaths = np.unique(times[events])
    steps = np.cumprod([1 - np.sum(events & (times == t)) / np.sum(times >= t) for t in deaths])
    return np.r_[1.0, steps][np.searchsorted(deaths, at, side="right")]


def pixel(time, share, span):
    return LEFT + (RIGHT - LEFT) * time / span, FOOT - (FOOT - TOP) * share


def figure(arms, span, style, width=2, rising=False, quality=70):
    """A JPEG with a frame, grid lines, censoring marks, a legend and the numbers at risk."""
    image = Image.new("RGB", (1000 * FINE, 680 * FINE), "white")
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(15 * FINE)

    def line(a, b, colour="black", thick=1.0):
        (x0, x1), (y0, y1), half = sorted((a[0], b[0])), sorted((a[1], b[1])), thick / 2
        box = (x0 - half) * FINE, (y0 - half) * FINE, (x1 + half) * FINE - 1, (y1 + half) * FINE - 1
        draw.rectangle([round(each) for each in box], colour)

    def text(x, y, words):
        draw.text((x * FINE, y * FINE), words, "black", font, "mm")

    ticks = np.linspace(0, span, 11)
    for time, share in zip(ticks, np.linspace(0, 1, 11), strict=True):
        x, y = pixel(time, share, span)
        line((x, TOP), (x, FOOT), (215, 215, 215))
        line((LEFT, y), (RIGHT, y), (215, 215, 215))
        line((x, FOOT), (x, FOOT + 6))
        line((LEFT - 6, y), (LEFT, y))
        text(x, FOOT + 20, f"{time:g}")
        text(LEFT - 26, y, f"{share * 100:.0f}")
    for a, b in (((LEFT, TOP), (LEFT, FOOT)), ((LEFT, FOOT), (RIGHT, FOOT)), ((RIGHT, TOP), (RIGHT, FOOT))):
        line(a, b, thick=1.5)
    text(530, FOOT + 45, "Years")
    for index, ((times, events), (colour, dashed)) in enumerate(zip(arms, STYLES[style], strict=False)):

        def place(time, at, times=times, events=events):
            share = survival(times, events, at)
            return pixel(time, 1 - share if rising else share, span)

        corners = [place(0, -1)]
        for time in (*np.unique(times[events]), times.max()):
            corners += [(place(time, time)[0], corners[-1][1]), place(time, time)]
        along = np.r_[0, np.cumsum(np.abs(np.diff(corners, axis=0)).sum(axis=1))]
        for gone in np.arange(0, along[-1], 1 / FINE):
            if not dashed or gone % (7 * width) < 4 * width:
                spot = [np.interp(gone, along, each) for each in np.transpose(corners)]
                line(spot, spot, colour, width)
        for x, y in (place(time, time) for time in times[~events]):
            line((x, y - 5), (x, y + 5), colour, 1.3)
        line((720, 70 + 24 * index), (760, 70 + 24 * index), colour, width)
        text(800, 70 + 24 * index, f"Arm {'AB'[index]}")
        for time in ticks:
            text(pixel(time, 0, span)[0], 620 + 24 * index, str(np.sum(times >= time)))
    jpeg = io.BytesIO()
    image.resize((1000, 680), Image.Resampling.LANCZOS).save(jpeg, "JPEG", quality=quality)
    return jpeg.getvalue()
