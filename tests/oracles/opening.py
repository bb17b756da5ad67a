"""Random opening hours, and many ways of writing them."""

NAMES = (
    "Mo Tu We Th Fr Sa Su".split(),
    "Mon Tue Wed Thu Fri Sat Sun".split(),
    "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split(),
    "MONTAG DIENSTAG MITTWOCH DONNERSTAG FREITAG SAMSTAG SONNTAG".split(),
)


def random_week(rng):
    """For each weekday, no, one or two spans of minutes."""
    kinds = [[]]
    for _ in range(2):
        ends = sorted(rng.sample(range(60, 1400, 15), rng.choice([2, 4])))
        kinds.append(list(zip(ends[::2], ends[1::2], strict=True)))
    week = rng.choices(kinds, [1, 3, 1], k=7)
    week[rng.randrange(7)] = kinds[1]
    return week


def minutes(week):
    spans = [(1440 * day + a, 1440 * day + b) for day, own in enumerate(week) for a, b in own]
    return {minute for span in spans for minute in range(*span)}


def written(week, rng):
    names = rng.choice(NAMES)
    time = rng.choice(
        [
            lambda m: f"{m // 60:02}:{m % 60:02}",
            lambda m: f"{m // 60}:{m % 60:02}",
            lambda m: f"{m // 60}.{m % 60:02}",
            lambda m: f"{m // 60}h{m % 60:02}",
            lambda m: f"{m // 60:02}:{m % 60:02}:00",
            lambda m: f"{(m // 60 - 1) % 12 + 1}:{m % 60:02} {'AM' if m < 720 else 'PM'}",
        ]
    )
    dash = rng.choice(["-", " - ", "–", " to ", " until "])

    def hours(spans):
        texts = [f"{time(a)}{dash}{time(b)}" for a, b in spans]
        if len(spans) == 1 or rng.random() < 0.4:
            return rng.choice([", ", ",", " and ", " & "]).join(texts)
        (opens, begins), (ends, closes) = spans
        form = rng.choice(["(closed {})", "except {}", "(lunch {})", "({} closed)", "closed {}"])
        return f"{time(opens)}{dash}{time(closes)} " + form.format(time(begins) + dash + time(ends))

    rules, closures = [], []
    for spans in {tuple(spans): None for spans in week if spans}:
        days = [day for day in range(7) if tuple(week[day]) == spans]
        gaps = [day for day in range(days[0], days[-1]) if day not in days]
        listed = rng.choice([",", ", ", " and ", "/"]).join(names[day] for day in days)
        whole = f"{names[days[0]]}{dash}{names[days[-1]]}"
        if len(days) > 1 and not any(week[day] for day in gaps) and rng.random() < 0.7:
            listed = whole
            form = rng.choice(["{} off", "{} closed", "closed {}", "except {}", "not on {}"])
            closures += [form.format(names[day]) for day in gaps]
        rules.append(f"{listed}{rng.choice([' ', ': '])}{hours(spans)}")
    rules += closures
    rng.shuffle(rules)
    return rng.choice(["; ", ";", " | ", "\n"]).join(rules)


def random_osm(rng, monday):
    names = NAMES[0]

    def days():
        first, last = rng.sample(names, 2)
        month = f"{monday:%b}"
        return rng.choice(
            [
                *(first, first, f"{first}-{last}", f"{first}-{last}", f"{first},{last}"),
                f"{first}[{rng.choice([1, 2, 3, -1])}]",
                f"{month} {min(monday.day + rng.randrange(5), 28):02}",
                f"{rng.choice(['Jan-Jun', 'Apr-Oct', 'Nov-Mar', month])} {first}-{last}",
                f"week {rng.choice(['01-53/2', '02-52/2', '10-30'])} {first}",
            ]
        )

    def hours():
        ends = sorted(rng.sample(range(0, 1441, 30), rng.choice([2, 2, 4])))
        times = [f"{m // 60:02}:{m % 60:02}" for m in ends]
        return ",".join(f"{a}-{b}" for a, b in zip(times[::2], times[1::2], strict=True))

    text = rng.choice(["24/7", hours(), f"Mo-Fr {hours()}", f"Mo-Sa {hours()}"])
    for selector in dict.fromkeys(days() for _ in range(rng.randrange(4))):
        if selector not in text:
            text += rng.choice(
                [f"; {selector} {hours()}", f"; {selector} off", f"; {selector} {hours()} off"]
                + [f", {selector} {hours()}"] * (text != "24/7" and not text.endswith("off"))
            )
    return text + rng.choice(["", "", "; PH off"])
