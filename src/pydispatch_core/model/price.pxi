# The price of one more MW. Where units sit on valve points or limits the multiplier is not unique, so this is
# the right derivative of the optimal value.

# A unit this near to the end of a piece, as a share of the fleet's output, counts as being at that end.
cdef double ROUNDING_OF_OUTPUTS = 1e-12
# At the bottom of a unit's emission curve, its slope is taken this many power_scales away.
cdef double SMALL_MOVE = 1e-6
cdef int MOST_BREAKPOINTS = 64


# The marginal cost of one MW more, or less, from a unit: objective + epsilon_price · capped.
cdef struct Offer:
    double objective, capped  # the objective is infinite where the unit cannot move that way


@cython.final
cdef class MarginalPrice:
    cdef Fleet fleet  # with its true limits, and not the artificial bounds of `rows.fleet`
    cdef CouplingRows rows
    cdef Restoration restoration
    cdef const double* power
    cdef double near

    def __init__(self, Fleet fleet, Restoration restoration):
        self.restoration, self.rows, self.fleet = restoration, restoration.rows, fleet

    cdef double at(self, const double* power, double epsilon_price, double held) noexcept nogil:
        """The objective's rise for one more MW; or, where no unit can rise, the saving on the last MW.

        `held` is 1 where the ε-constraint is at its cap, −1 at its floor, and otherwise 0.
        """
        cdef Py_ssize_t unit, free = 0
        cdef Offer up, down, best = Offer(INFINITY, 0)
        cdef double last_mw = -INFINITY
        self.power, self.near = power, 0
        for unit in range(self.fleet.size):
            self.near += ROUNDING_OF_OUTPUTS * fabs(power[unit])
        self.fleet.loss(power, &self.restoration.gain[0])
        for unit in range(self.fleet.size):
            self.offers(unit, &up, &down)
            free += up.objective == down.objective and up.capped == down.capped
            best = up if marginal_cost(up, epsilon_price) < marginal_cost(best, epsilon_price) else best
            last_mw = max(last_mw, marginal_cost(down, epsilon_price))
        if best.objective == INFINITY:
            return last_mw if last_mw > -INFINITY else 0
        if held != 0 and free < 2:
            return self.largest_over_multipliers(best, epsilon_price, held)
        return marginal_cost(best, epsilon_price)

    cdef double largest_over_multipliers(self, Offer best, double epsilon_price, double held) noexcept nogil:
        """With too few free units to fix the ε-constraint's multiplier, the derivative is the largest over all of them.

        So move the multiplier the way that makes the cheapest offer dearer, while the KKT conditions still hold.
        """
        cdef Py_ssize_t unit
        cdef Offer up, down, successor
        cdef double step, reach, given = marginal_cost(best, epsilon_price), direction = copysign(1, best.capped)
        for _ in range(MOST_BREAKPOINTS):
            if best.capped * direction <= 0:
                break
            step, successor = fabs(epsilon_price) if direction != held else INFINITY, Offer(NAN, 0)
            for unit in range(self.fleet.size):
                self.offers(unit, &up, &down)
                if (best.capped - up.capped) * direction > 0:
                    reach = marginal_cost(up, epsilon_price) - marginal_cost(best, epsilon_price)
                    reach /= fabs(best.capped - up.capped)
                    if reach < step:
                        step, successor = reach, up
                if (down.capped - best.capped) * direction > 0:
                    reach = marginal_cost(best, epsilon_price) - marginal_cost(down, epsilon_price)
                    reach /= fabs(down.capped - best.capped)
                    if reach < step:
                        step, successor = reach, Offer(NAN, 0)
            if step == INFINITY:  # one more MW would break the ε-constraint
                return given
            epsilon_price += direction * max(step, 0)
            if isnan(successor.objective):
                break
            best = successor
        return marginal_cost(best, epsilon_price)

    cdef void offers(self, Py_ssize_t unit, Offer* up, Offer* down) noexcept nogil:
        cdef double p = self.power[unit]
        cdef const Piece* piece = self.fleet.piece_at(unit, p)
        cdef Offer unused
        up[0], down[0] = Offer(INFINITY, 0), Offer(-INFINITY, 0)
        if self.restoration.gain[unit] <= 0:
            return
        if p < piece.high - self.near:
            self.write_slopes(unit, piece, p, up, down if p > piece.low + self.near else &unused)
            return
        if p > piece.low + self.near:
            self.write_slopes(unit, piece, p, &unused, down)
        if piece < self.fleet.highest(unit) and touches_next(piece) and jump_after(piece, Weights(1, 0)) == 0:
            self.write_slopes(unit, piece + 1, piece[1].low, up, &unused)

    cdef void write_slopes(self, Py_ssize_t unit, const Piece* piece, double p, Offer* up, Offer* down) noexcept nogil:
        cdef Site site = site_at(piece, p)
        cdef Curve objective = weighted_curve(piece, self.rows.problem.objective)
        cdef Curve capped = weighted_curve(piece, self.rows.problem.capped)
        cdef Slopes objective_slopes = one_sided_slopes(&objective, &site)
        cdef Slopes capped_slopes = one_sided_slopes(&capped, &site)
        cdef double move = SMALL_MOVE * self.rows.fleet.power_scale, per_gain = 1 / self.restoration.gain[unit]
        cdef double bend = move * max(curvature(&objective, &site), 0)
        if self.rows.fleet.sets_no_scale(unit):  # its curve may be so steep that rounding of p decides its slope
            objective_slopes = Slopes(objective_slopes.below - bend, objective_slopes.above + bend)
        bend = move * curvature(&capped, &site)
        if fabs(capped_slopes.above) < fabs(bend):
            capped_slopes = Slopes(-bend, bend)
        up[0] = Offer(objective_slopes.above * per_gain, capped_slopes.above * per_gain)
        down[0] = Offer(objective_slopes.below * per_gain, capped_slopes.below * per_gain)


cdef inline double marginal_cost(Offer offer, double epsilon_price) noexcept nogil:
    return offer.objective + epsilon_price * offer.capped
