"""Tables 1 to 4 of Bardou, Frikha and Pagès (2009), and the exact values of their examples."""

from dataclasses import dataclass

LEVELS = (0.95, 0.99, 0.995)
STEPS = (10_000, 100_000, 500_000)


@dataclass(frozen=True)
class Example:
    book: str
    changes: tuple[str, ...]
    # For each level: VaR, CVaR, and plain sampling's standard deviation of each at one scenario.
    exact: tuple[tuple[float, float, float, float | None], ...]
    # For each step count and level: VaR, CVaR, and the two variance ratios of each change.
    printed: tuple[tuple[float, ...], ...]
    note: str
    # Changes that the paper did not try. They stand beside the ratios of its first.
    our_changes: tuple[str, ...] = ()


EXAMPLES = {
    1: Example(
        "short-put",
        ("translation",),
        (
            (24.619209, 30.382868, 31.36, 33.12),
            (34.068298, 38.195061, 48.35, 54.58),
            (37.217824, 40.893188, 60.10, 69.19),
        ),
        (
            (24.6, 29.9, 5.5, 30.5),
            (34.4, 37.5, 11.1, 125.3),
            (37.8, 41.4, 13.4, 192.9),
            (24.6, 30.4, 6.6, 32.2),
            (34.2, 37.9, 11.5, 127.9),
            (37.3, 40.7, 15.1, 185),
            (24.6, 30.3, 7.7, 31.3),
            (34.2, 38, 14.6, 118.4),
            (37.3, 40.5, 15.5, 184),
        ),
        "",
    ),
    2: Example(
        "short-strangles",
        ("translation",),
        (
            (223.18689, 305.64611, 387.2, 500.3),
            (356.88126, 431.57642, 781.5, 1033),
            (410.18578, 482.50362, 1065, 1419),
        ),
        (
            (339, 440.5, 6.5, 14.9),
            (493.1, 561.4, 10.1, 24.3),
            (540.1, 606.4, 18.2, 37.9),
            (349.8, 439.7, 6.7, 17),
            (495.7, 563.8, 11.3, 28.6),
            (544.8, 607.8, 18.9, 40.3),
            (352.4, 439.6, 6.8, 17.3),
            (495.2, 563, 11.1, 27.7),
            (545.3, 608.4, 19.2, 37),
        ),
        "The paper's figures appear to leave out the premium, 142.09.",
        ("mixture",),
    ),
    3: Example(
        "power-plant",
        ("translation",),
        (
            (202.442, 256.286, 271.8, 315.9),
            (290.951, 333.394, 487.4, 563.7),
            (323.055, 361.369, 619.6, 721.1),
        ),
        (
            (115.7, 150.5, 3.4, 6.8),
            (169.4, 196, 8.4, 12.9),
            (186.3, 213.2, 13.5, 20.3),
            (118.7, 150.5, 4.5, 8.7),
            (169.4, 195.4, 12.6, 17.5),
            (188.8, 212.9, 15.6, 29.5),
            (119.2, 150.4, 5, 9.2),
            (169.8, 195.7, 13.1, 18.6),
            (188.7, 212.8, 17, 29),
        ),
        "The paper gives no volatilities or reversion speeds, so its book is not this one.",
    ),
    4: Example(
        "nig-call",
        ("translation", "esscher"),
        (
            (87.980036, 213.55719, 298.4, None),
            (248.29600, 513.49270, 1393, None),
            (362.63456, 731.07842, 2720, None),
        ),
        (
            (85.8, 215.7, 5, 10, 4.2, 58.8),
            (217, 518, 6, 12, 8, 60),
            (304, 748, 8, 25, 8.9, 110),
            (87.2, 215.1, 5, 12, 4.5, 60),
            (218, 521, 5, 12, 8.2, 70),
            (303.5, 747.8, 7, 30, 12, 100),
            (87.9, 215.6, 5, 9, 5, 57),
            (227, 518.9, 5.5, 11.8, 11.5, 68),
            (312.8, 741.8, 6, 31, 10, 123),
        ),
        "The loss has infinite variance, so CVaR has no variance ratio.",
    ),
}
