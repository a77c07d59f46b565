"""The picture that `edgechain map` prints.

`scene` says what there is to show, `layout` and `spacing` where the sites go, and `labels` where the words go. `marks`
draws that, and `documents` puts it into an SVG file or an HTML page. Markup is only ever built as elements, so no text
from a manifest can become any.
"""
