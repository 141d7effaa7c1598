import io
from itertools import pairwise

import ezdxf

from thztomo.recon.files.cad import model_from_bytes


class Sketch:
    def __init__(self, version="R2010"):
        self.document = ezdxf.new(version, units=4)
        self.space = self.document.modelspace()

    def lines(self, *points, **attributes):
        for start, end in pairwise(points):
            self.space.add_line(start, end, attributes)

    def box(self, half, x=0, **attributes):
        self.space.add_lwpolyline(square(half, x), close=True, dxfattribs=attributes)

    def text(self):
        stream = io.StringIO()
        self.document.write(stream)
        return stream.getvalue()

    def model(self, **options):
        return model_from_bytes(self.text().encode(), "a.dxf", **options)

    def part(self, **options):
        return self.model(**options).part_at()


def square(half, x=0):
    return [(x - half, -half), (x + half, -half), (x + half, half), (x - half, half)]
