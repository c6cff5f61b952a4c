"""Writes traffic as a track file."""


def written(path, rows, header="t,id,north,east,down"):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path
