"""Any break rearranged into a two-step, by asking for its slices by drum."""

from bbcut.generators import Cut, procedure


@procedure(phrase_bars=1)
def two_step(ctx):
    kick = max(ctx.slices("kick"), key=lambda hit: hit.strength)
    snare = max(ctx.slices("snare"), key=lambda hit: hit.strength)
    hats = [hit for hit in ctx.slices("hat") if hit.drums == ("hat",)] or ctx.slices("hat")
    for hit in ctx.until_phrase_ends([kick, None, snare, None, None, kick, snare, None]):
        yield Cut(0.5, hit) if hit else Cut(0.5, ctx.pick(hats), duty=0.5)
