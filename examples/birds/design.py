"""Splits labelled clips into train.txt and test.txt, and learns the call from the training clips alone."""

import argparse
import csv
from pathlib import Path

import calls
import numpy as np
import soundfile
from calls import Floats

MOST_TEMPLATES = 64
BAND_SHARE = 0.9  # of the power by which the calls stand above their clips


def labelled_clips(folder: Path) -> list[Path]:
    """Every clip in audio/, or those that files.csv marks as annotated or empty, if there is one."""
    clips = sorted(path for path in (folder / "audio").iterdir() if path.suffix.lower() in (".flac", ".wav", ".ogg"))
    if not (folder / "files.csv").exists():
        return clips
    with (folder / "files.csv").open(newline="", encoding="utf-8-sig") as file:
        usable = {row["file"] for row in csv.DictReader(file) if row["status"] in ("annotated", "empty")}
    return [clip for clip in clips if clip.name in usable]


def excerpt(path: Path, start: float, end: float) -> Floats:
    """A call, with a frame's length of audio at least."""
    info, spare = soundfile.info(path), max(calls.FRAME_SECONDS - (end - start), 0) / 2
    size = round((end - start + 2 * spare) * info.samplerate)
    first = max(min(round((start - spare) * info.samplerate), info.frames - size), 0)
    return soundfile.read(path, size, first, dtype="float32", always_2d=True, fill_value=0)[0].mean(axis=1)


def find_band(examples: list[Floats], rate: int) -> tuple[float, float]:
    window, total = calls.window_size(rate), 0.0
    for samples in examples:
        power = calls.spectrogram(samples, window, window // 2)
        rise = np.maximum(power.mean(axis=0) - 3 * np.quantile(power, 0.3, axis=0) / -np.log(0.7), 0)
        rise[: window // 32] = 0
        total = total + rise / max(rise.sum(), 1e-30)
    low, high = np.searchsorted(np.cumsum(total) / np.sum(total), [(1 - BAND_SHARE) / 2, (1 + BAND_SHARE) / 2])
    return max(low - 2, 0) * rate / window, (high + 2) * rate / window


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds audio/ and events.csv")
    parser.add_argument("call", help="the label to detect")
    options = parser.parse_args()
    try:
        events, clips = calls.read_events(options.folder / "events.csv", options.call), labelled_clips(options.folder)
    except (OSError, KeyError, ValueError) as error:
        parser.error(f"{options.folder} needs audio/, and events.csv with file, start_s, duration_s, label: {error!r}")
    clips.sort(key=lambda clip: -len(events.get(clip.name, [])))  # so that the halves get about as many calls
    halves = {"train": clips[::2], "test": clips[1::2]}
    found = [(clip, span) for clip in halves["train"] for span in events.get(clip.name, [])]
    if len({clip for clip, _ in found}) < 2:
        parser.error(f"the label {options.call!r} must be in three clips or more")
    found = found[:: -(-len(found) // MOST_TEMPLATES)]
    rate = soundfile.info(found[0][0]).samplerate
    examples = [excerpt(clip, *span) for clip, span in found]
    band = find_band(examples, rate)
    stretches = [calls.patches(samples, *band, rate) for samples in examples]
    np.savez(
        calls.DESIGN,
        rate=rate,
        band=band,
        templates=[rows[len(rows) // 2] for rows in stretches],
        clips=[clip.name for clip, _ in found],
        events=str((options.folder / "events.csv").resolve()),
        call=options.call,
    )
    for name, half in halves.items():
        calls.DESIGN.with_name(f"{name}.txt").write_text("".join(f"{clip.resolve()}\n" for clip in sorted(half)))
        print(f"{name}.txt: {len(half)} clips, {sum(len(events.get(clip.name, [])) for clip in half)} calls")
    print(f"{calls.DESIGN.name}: {len(found)} templates, {band[0]:.0f} to {band[1]:.0f} Hz")


if __name__ == "__main__":
    main()
