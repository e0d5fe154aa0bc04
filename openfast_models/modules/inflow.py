"""InflowWind: a steady wind, or a turbulent box from a file."""

from pathlib import Path

from openfast_models.modules.settings import each, settings, writer


def _write(folder: Path, name: str, **values: object) -> Path:
    lists = "WindVxiList WindVyiList WindVziList FocalDistanceX FocalDistanceY FocalDistanceZ"
    inflow = settings(
        **each("Echo VelInterpCubic TowerFile LidRadialVel SumPrint", False),
        **each("FileName_Uni FileName_BTS FileNameRoot FileName_u FileName_v FileName_w", "unused"),
        RotorApexOffsetPos=[0, 0, 0],
        **each(lists, [0]),
    )
    deck = writer(folder, name, {"InflowWind": inflow})
    inflow.update(values)
    deck.write_InflowWind()
    return folder / str(deck.fst_vt["Fst"]["InflowFile"])


def write_steady_inflow(folder: Path, wind_m_s: float, height_m: float) -> Path:
    return _write(folder, "steady", WindType=1, HWindSpeed=wind_m_s, RefHt=height_m)


def write_box_inflow(box: Path) -> Path:
    """An input file beside the TurbSim binary that it names."""
    return _write(box.parent, box.stem, WindType=3, FileName_BTS=box.name)
