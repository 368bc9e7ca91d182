"""Rebuild the models that `analyze` and `find` use: python -m training.build GROOVE WORK [STAGE...]

Needs torch (for frames and bars), the Groove MIDI Dataset, and these Debian packages: fluidsynth espeak-ng
hydrogen-drumkits hydrogen-data sonic-pi-samples lmms-common avldrums.lv2-soundfont fluid-soundfont-gm
musescore-general-soundfont-small timgm6mb-soundfont. Each stage reads the models of the stages before it.
"""

import argparse
from pathlib import Path

from training import bounces, calibration, clips, drums_alone, kits, layouts, papers, samples, scores
from training.saving import save_model

STAGES = ("clips", "frames", "bars", "papers", "calibration", "layouts", "drums_alone")
HELD_OUT_SHARDS = range(1000, 1001)
FRAME_STEPS, BAR_STEPS, CALIBRATION_CASES = 4500, 3500, 600
BOUNCES, RECORDS = 4000, 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("groove", type=Path, help="the folder that holds the dataset's info.csv")
    parser.add_argument("work", type=Path, help="a folder for the sounds and clips: about 2 GB")
    parser.add_argument("stages", nargs="*", help=f"any of {', '.join(STAGES)}; all by default")
    parser.add_argument("--shards", type=int, default=59, help=f"of {clips.SHARD_CLIPS} clips each")
    arguments = parser.parse_args()
    stages, work, shards = arguments.stages or STAGES, arguments.work, range(100, 100 + arguments.shards)
    if unknown := set(stages) - set(STAGES):
        parser.error(f"there is no stage {unknown.pop()}")
    if not (arguments.groove / "info.csv").exists():
        parser.error(f"{arguments.groove} holds no info.csv")

    work.mkdir(parents=True, exist_ok=True)
    if not (work / "bank.npz").exists():
        samples.gather(work / "bank.npz")
    bank = kits.Bank(work / "bank.npz")
    performances = scores.read_performances(arguments.groove, "train")
    held_out_performances = scores.read_performances(arguments.groove, "validation")
    if "clips" in stages:
        clips.write_shards(work, bank, performances, shards)
        clips.write_shards(work, bank, held_out_performances, HELD_OUT_SHARDS)
    if "frames" in stages:
        from training import frames  # only the two large networks need torch

        seen, held_out = (clips.read_shards(work, numbers) for numbers in (shards, HELD_OUT_SHARDS))
        save_model("frames", frames.train(seen, held_out, FRAME_STEPS))
    if "bars" in stages:
        from training import bars

        seen, held_out = (bars.tabulate(clips.read_shards(work, numbers)) for numbers in (shards, HELD_OUT_SHARDS))
        save_model("bars", bars.train(seen, held_out, BAR_STEPS))
    if "papers" in stages:
        save_model("hockman", papers.fit_hockman(bank, performances))
        save_model("templates", papers.fit_templates(bank))
    if "calibration" in stages:
        cases = calibration.draw_cases(bank, held_out_performances, CALIBRATION_CASES)
        save_model("calibration", calibration.calibrate(cases))
    if "layouts" in stages:
        save_model("layouts", layouts.train(bounces.draw_bounces(bank, held_out_performances, range(BOUNCES))))
    if "drums_alone" in stages:
        save_model(
            "drums_alone", drums_alone.train(list(drums_alone.examples(bank, held_out_performances, range(RECORDS))))
        )


if __name__ == "__main__":
    main()
