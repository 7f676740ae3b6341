"""A small feeder of our own, and OpenDSS driven directly as the judge of it."""

import json

import numpy as np
import pytest

from expert.formats import load_case

library = pytest.importorskip("expert.formats.opendss.library")

# Two feeders from one busbar. A has a bank of regulators, a switched capacitor, a lateral on phase 2 and a
# split-phase service. `tie` joins their ends; `tie1` joins them on phase 2 alone.
FEEDER = """\
Clear
New Circuit.two bus1=grid basekv=69 pu=1.02 r1=0.1 x1=0.4 r0=0.1 x0=0.4
New Linecode.main nphases=3 r1=0.3 x1=0.4 r0=0.6 x0=1.2 units=km normamps=300
New Linecode.side nphases=1 r1=0.8 x1=0.5 units=km
New Transformer.sub buses=[grid bar] conns=[delta wye] kvs=[69 12.47] kvas=[10000 10000] xhl=6
New Line.BrA bus1=bar bus2=a0 switch=yes
New Line.a1 bus1=a0 bus2=a1 linecode=main length=3 units=km
New Transformer.regA phases=1 buses=[a1.1 a1r.1] kvs=[7.2 7.2] kvas=[2000 2000] xhl=0.01 %loadloss=0.001
New Transformer.regB like=regA buses=[a1.2 a1r.2]
New Transformer.regC like=regA buses=[a1.3 a1r.3]
New RegControl.regA transformer=regA winding=2 vreg=122 band=2 ptratio=60
New RegControl.regB like=regA transformer=regB
New RegControl.regC like=regA transformer=regC
New Line.SwA bus1=a1r bus2=a2 switch=yes
New Line.a3 bus1=a2 bus2=a3 linecode=main length=2 units=km
New Line.SwSide bus1=a3.2 bus2=s0.2 phases=1 switch=yes
New Line.side bus1=s0.2 bus2=s1.2 linecode=side length=1 units=km
New Transformer.pole phases=1 windings=3 buses=[s1.2 house.1.0 house.0.2] kvs=[7.2 .12 .12] kvas=[50 50 50]
~ xhl=2 xht=2 xlt=1.4
New Line.BrB bus1=bar bus2=b0 switch=yes
New Line.b1 bus1=b0 bus2=b1 linecode=main length=2 units=km
New Line.SwB bus1=b1 bus2=b2 switch=yes
New Line.b3 bus1=b2 bus2=b3 linecode=main length=1 units=km
New Line.Tie bus1=a3 bus2=b3 switch=yes
New Line.Tie1 bus1=a3.2 bus2=b1.2 phases=1 switch=yes enabled=false
Open Line.Tie 2
New Load.a1 bus1=a1 kv=12.47 kw=600 kvar=250
New Load.a3 bus1=a3 kv=12.47 kw=700 kvar=300 conn=delta
New Load.a3c bus1=a3.3 phases=1 kv=7.2 kw=200 pf=0.9 model=2
New Load.s1 bus1=s1.2 phases=1 kv=7.2 kw=80 pf=0.95
New Load.house bus1=house.1 phases=1 kv=0.12 kw=10 pf=0.95 numcust=3
New Load.b1 bus1=b1 kv=12.47 kw=500 kvar=200
New Load.b3 bus1=b3 kv=12.47 kw=400 kvar=150
New Capacitor.cap bus1=a3 kv=12.47 kvar=300
New CapControl.cap capacitor=cap element=line.a3 type=kvar ptratio=1 ctratio=1 on=350 off=-100
New Generator.dg bus1=a3 kv=12.47 kw=150 pf=1
{more}
Set voltagebases=[69 12.47 0.208]
CalcVoltageBases
"""


@pytest.fixture
def write(tmp_path):
    def write(more="", beside=None, text=FEEDER):
        path = tmp_path / "Master.dss"
        path.write_text(text.replace("{more}", more))
        if beside is not None:
            (tmp_path / "Master.restore.json").write_text(beside if isinstance(beside, str) else json.dumps(beside))
        return path

    return write


@pytest.fixture
def load(write):
    return lambda *arguments, **options: load_case(write(*arguments, **options))


@pytest.fixture
def feeder_text():
    return FEEDER


class Direct:
    """The feeder solved in its normal state, then again after some commands."""

    dss = None

    def __init__(self, *commands, more=""):
        dss = Direct.dss = Direct.dss or library.prime.NewContext()
        dss(FEEDER.replace("{more}", more))
        dss("set maxcontroliter=100 maxiterations=100\nsolve")
        dss("\n".join([*commands, "solve"]))
        assert dss.Solution.Converged()
        self.pu = {}
        for node, pu in zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusMagPu(), strict=True):
            self.pu.setdefault(node.split(".")[0], []).append(pu)
        self.loading_pct = dict(
            zip(map(str.lower, dss.PDElements.AllNames()), dss.PDElements.AllPctNorm(), strict=True)
        )
        self.losses_kw = dss.Circuit.Losses()[0] / 1000
        self.drop_pct = 100 - 100 * np.min([min(pu) for pu in self.pu.values() if max(pu) > 0.1])


@pytest.fixture
def direct():
    return Direct
