"""Compiles generated headers with a small driver, and runs them on rows of scores."""

import subprocess
from dataclasses import dataclass

import numpy as np

import gpgraph
from tests.support import shell, tool

STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror", "-Wconversion", "-Wshadow", "-Wdouble-promotion"]
SANITIZED = [
    "-O1",
    "-fsanitize=address,undefined,float-divide-by-zero,float-cast-overflow",
    "-fno-sanitize-recover=all",
]

# Each frame of scores on stdin gives a line: the result, the belief, the path and any hand-off.
# A file of hand-offs, one for each frame, may be named. Every frame goes through a save and a restore.
DRIVER = r"""
#include <stdio.h>
#include "demo.h"

int main(int count, char **arguments)
{
    demo_state state;
    demo_score frame[DEMO_NODES];
    unsigned char saved[DEMO_SAVED_BYTES];
    FILE *handoffs = count > 1 ? fopen(arguments[1], "r") : NULL;
    demo_init(&state);
    while (fread(frame, sizeof frame, 1, stdin)) {
        int next;
#ifdef DEMO_HANDOFF_BYTES
        char text[4096];
        next = handoffs && fgets(text, sizeof text, handoffs) ? demo_resume(&state, text) : demo_start(&state);
#else
        next = demo_start(&state);
#endif
        for (; next >= 0; next = demo_feed(&state, frame[next])) printf("%d ", next);
        printf("|%d|%.9g|", next, (double)demo_log_odds(&state));
#ifdef DEMO_HANDOFF_BYTES
        if (demo_handoff(&state, text, DEMO_HANDOFF_BYTES)) printf("%s", text);
#endif
        printf("\n");
        demo_save(&state, saved);
        demo_init(&state);
        if (demo_restore(&state, saved, sizeof saved)) return 3;
    }
    return handoffs ? fclose(handoffs) : 0;
}
"""


@dataclass
class Result:
    path: tuple
    code: int
    log_odds: float
    handoff: str


def compile_c(folder, policy, main=DRIVER, flags=SANITIZED, **options):
    folder.mkdir(exist_ok=True)
    (folder / "demo.h").write_text(gpgraph.emit(policy, "c", **options))
    (folder / "main.c").write_text(main)
    shell(tool("gcc"), "-std=c99", *STRICT, *flags, "main.c", "-o", "main", cwd=folder)
    return folder / "main"


def run_c(program, scores, handoffs=None, dtype=np.float32):
    arguments = [program]
    if handoffs is not None:
        program.with_suffix(".txt").write_text("".join(f"{text}\n" for text in handoffs))
        arguments.append(program.with_suffix(".txt"))
    frames = np.asarray(scores, dtype).tobytes()
    done = subprocess.run(arguments, input=frames, capture_output=True, env={"ASAN_OPTIONS": "detect_leaks=0"})
    assert (done.returncode, done.stderr) == (0, b"")
    rows = (line.split("|") for line in done.stdout.decode().splitlines())
    return [
        Result(tuple("abc"[int(n)] for n in path.split()), int(code), float(odds), text)
        for path, code, odds, text in rows
    ]
