"""Writes the example's two files. Every person in them is made up, and so is every effect."""

import csv
import math
import random
from pathlib import Path

PEOPLE = 3600
WARDS = {"cardiology": 0.35, "general": 0.0, "renal": 0.6, "surgery": -0.3}

Row = list[object]


def person(dice: random.Random, number: int) -> tuple[Row, Row]:
    """The hospital's row and the insurer's."""
    age = min(97, max(12, round(dice.gauss(60, 18))))
    sex = dice.choice(["F", "M"])
    ward = dice.choices(list(WARDS), [3, 4, 1, 2])[0]
    smoker = int(dice.random() < 0.24)
    # Older people get statins more often, so the crude odds ratio hides part of the made-up benefit.
    statin = int(dice.random() < 1 / (1 + math.exp(-0.06 * (age - 66) - 0.8 * (ward == "cardiology"))))
    cost = round(dice.lognormvariate(7 + 0.012 * (age - 60), 0.95))
    cover = dice.choices(["basic", "plus", "premium"], [5, 3, 2])[0]
    logit = -1.45 + 0.032 * (age - 60) + 0.25 * (sex == "M") + WARDS[ward] + 0.55 * smoker
    logit += -0.6 * statin + 0.42 * (math.log(cost) - 7)
    readmit = int(dice.random() < 1 / (1 + math.exp(-logit)))
    key = f"made-up-{number:04}"
    return (
        [
            key,
            age,
            sex,
            ward,
            "" if dice.random() < 0.04 else smoker,
            "" if dice.random() < 0.015 else readmit,
        ],
        [key, statin, cost, cover],
    )


def write(name: str, header: str, rows: list[Row]) -> None:
    with Path(__file__).with_name(name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([list[object](header.split()), *rows])


def main() -> None:
    dice = random.Random(2026)
    people = [person(dice, number) for number in range(1, PEOPLE + 1)]
    write("patients.csv", "id age sex ward smoker readmit", [own for own, _ in people if dice.random() < 0.7])
    members = [own for _, own in people if dice.random() < 0.88]
    write("members.csv", "id statin cost cover", dice.sample(members, len(members)))


if __name__ == "__main__":
    main()
