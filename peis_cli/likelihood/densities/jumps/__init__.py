"""A density for t state shocks, under which the state can jump.

A t shock is a mixture of Gaussians over a factor lambda on its variance. So if the likelihood of
the data from t on is a sum of a few Gaussian kernels in x_t, then chi_t is a sum of *parts*, one
for each kernel and each of a few values of lambda. A particle draws a part by its share of chi at
the particle's own mean, and so jumps just when the data to come ask it to.

One kernel serves most periods. Near a jump there are several, since the state may have jumped a day
sooner or later, and may decay or jump back. No iteration from one start finds them all, so the fit
is a search forward through the periods and one sweep back.

    patterns     the values of lambda that stand for the t law
    search       a filter that follows several scenarios at when the state last jumped
    clouds       from those scenarios and chi, the places where the state may be given all the data
    sweep        a kernel for each such place, from the last period to the first
    terms        sums of Gaussian terms, as the fit stores them;  density: the draw
"""
