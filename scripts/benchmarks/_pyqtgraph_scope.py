"""The frame benchmark's peer. Given RECORDING WIDTH HEIGHT smooth|fastest, prints pyqtgraph's CPU ms for a frame."""

import sys
import time

import h5py
import numpy as np
import pyqtgraph

SHOWN_SAMPLES = 10_000
SAMPLES_PER_FRAME = 17
LANE_MV = 2.5
WARM_UP_FRAMES = 10
FRAMES = 100


def main() -> None:
    recording, width, height, mode = sys.argv[1:]
    with h5py.File(recording) as file:
        samples = file["samples"]
        millivolts = (samples[:] - samples.attrs["zero_count"]) * samples.attrs["mv_per_count"]
    lanes = np.ascontiguousarray((millivolts + LANE_MV * np.arange(millivolts.shape[1])).T)

    pyqtgraph.setConfigOptions(antialias=mode == "smooth")
    app = pyqtgraph.mkQApp()
    plot = pyqtgraph.PlotWidget()
    plot.setRange(xRange=(0, SHOWN_SAMPLES), yRange=(-LANE_MV, LANE_MV * len(lanes)), padding=0)
    # One pixel is the widest pen that Qt draws on its fast path.
    curves = [plot.plot(pen=pyqtgraph.mkPen((lead, len(lanes)), width=1)) for lead in range(len(lanes))]
    if mode == "fastest":
        plot.setDownsampling(ds=SHOWN_SAMPLES // int(width), mode="peak")
    plot.resize(int(width), int(height))
    plot.show()

    paints: list[None] = []
    plot.scene().sigPrepareForPaint.connect(lambda: paints.append(None))

    def draw(frames: range) -> None:
        for frame in frames:
            for curve, lane in zip(curves, lanes, strict=True):
                curve.setData(lane[frame * SAMPLES_PER_FRAME :][:SHOWN_SAMPLES], skipFiniteCheck=True)
            painted = len(paints)
            while len(paints) == painted:
                app.processEvents()

    draw(range(WARM_UP_FRAMES))
    paints.clear()
    start_s = time.process_time()
    draw(range(WARM_UP_FRAMES, WARM_UP_FRAMES + FRAMES))
    print(1000 * (time.process_time() - start_s) / len(paints))


if __name__ == "__main__":
    main()
