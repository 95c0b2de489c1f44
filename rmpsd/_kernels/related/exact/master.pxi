# The master problem of column generation: the best mixture of the known paths within the constraints.
#
# It is tiny, and any multipliers give a true bound, so a plain tableau does: an error only costs time.


cdef struct Master:
    double worth[MOST_FORMS][MOST_COLUMNS]  # each form's value on each path
    double shares[MOST_COLUMNS]  # the result: each path's part in the mixture
    int n_columns


cdef struct Tableau:  # the basic variables by the others and a constant; the last row is the objective
    double cell[MOST_FORMS + 2][MOST_COLUMNS + 2]
    int basic[MOST_FORMS + 1]  # by row; the variables are the paths, the gain, and then the rows' slacks
    int free[MOST_COLUMNS + 1]  # by column
    int n_rows
    int n_columns


cdef void pivot(Tableau* tableau, int row, int column) noexcept nogil:
    cdef int at, other
    cdef double factor, inverse = 1 / tableau.cell[row][column]
    tableau.cell[row][column] = 1
    for at in range(tableau.n_columns + 1):
        tableau.cell[row][at] *= inverse
    for other in range(tableau.n_rows + 1):
        if other != row:
            factor, tableau.cell[other][column] = tableau.cell[other][column], 0
            for at in range(tableau.n_columns + 1):
                tableau.cell[other][at] -= factor * tableau.cell[row][at]
    tableau.basic[row], tableau.free[column] = tableau.free[column], tableau.basic[row]


cdef void maximise(Tableau* tableau) noexcept nogil:
    """The primal simplex method by Bland's rule, on rows whose entries are of the order of 1."""
    cdef int at, row, column, _
    cdef double ratio, least, zero = 1e-12
    for _ in range(MOST_PIVOTS):
        row, column, least = -1, -1, INFINITY
        for at in range(tableau.n_columns):
            if tableau.cell[tableau.n_rows][at] < -zero:
                column = at if column < 0 or tableau.free[at] < tableau.free[column] else column
        for at in range(tableau.n_rows if column >= 0 else 0):
            if tableau.cell[at][column] > zero:
                ratio = max(tableau.cell[at][tableau.n_columns], 0) / tableau.cell[at][column]
                if ratio < least or (ratio == least and row >= 0 and tableau.basic[at] < tableau.basic[row]):
                    row, least = at, ratio
        if row < 0:
            return
        pivot(tableau, row, column)


cdef double solve_master(Master* master, Form* forms, int n_forms, double base, double scale) noexcept nogil:
    """Set the shares and the forms' weights, and return the mixture's revenue, or infinity on a failure.

    The empty mixture counts as earning `base`. So there is always a solution, and where no mixture meets the
    constraints, the weights bring every known path down to `base`. `scale` is the size of a gain over it.
    """
    cdef Tableau tableau
    cdef double scales[MOST_FORMS]
    cdef double weights[MOST_FORMS]
    cdef double revenue_weight = 0
    cdef bint earns
    cdef int row, at, gain = master.n_columns
    tableau.n_rows, tableau.n_columns = n_forms + 1, gain + 1
    for row in range(n_forms):
        earns = forms[row].kind == REVENUE
        scales[row], weights[row] = scale if earns else 0, 0
        for at in range(0 if earns else gain):
            scales[row] = max(scales[row], fabs(master.worth[row][at]))
        scales[row] = scales[row] if scales[row] else 1
        for at in range(gain):
            tableau.cell[row][at] = ((base if earns else 0) - master.worth[row][at]) / scales[row]
        tableau.cell[row][gain], tableau.cell[row][gain + 1] = earns, 0
    for at in range(gain + 2):
        tableau.cell[n_forms][at], tableau.cell[n_forms + 1][at] = at != gain, -(at == gain)
    for at in range(gain + 1):
        tableau.free[at] = at
    for row in range(n_forms + 1):
        tableau.basic[row] = gain + 1 + row
    maximise(&tableau)

    for at in range(gain):
        master.shares[at] = 0
    for row in range(n_forms + 1):
        if tableau.basic[row] < gain:
            master.shares[tableau.basic[row]] = tableau.cell[row][gain + 1]
    for at in range(gain + 1):
        row = tableau.free[at] - gain - 1
        if 0 <= row < n_forms:
            weights[row] = max(tableau.cell[n_forms + 1][at], 0) / scales[row]
            revenue_weight += weights[row] if forms[row].kind == REVENUE else 0
    for row in range(n_forms):
        if not weights[row] / revenue_weight < INFINITY:
            return INFINITY
    for row in range(n_forms):
        forms[row].weight = weights[row] / revenue_weight
    return base + scale * tableau.cell[n_forms + 1][gain + 1]


cdef bint has_form(const Form* form, const Form* forms, int n_forms) noexcept nogil:
    cdef int at
    for at in range(n_forms):
        if forms[at].kind == form.kind and forms[at].demand == form.demand:
            if forms[at].split == form.split and forms[at].value == form.value:
                return True
    return False


cdef int place_form(Form form, Form* forms, int* n_forms) noexcept nogil:
    """Add a new form, if need be in place of a later one of no weight. Returns its row, or -1."""
    cdef int at, place = n_forms[0]
    if has_form(&form, forms, n_forms[0]):
        return -1
    for at in range(1, MOST_FORMS if n_forms[0] == MOST_FORMS else 0):
        if forms[at].weight == 0:
            place = min(place, at)
    if place == MOST_FORMS:
        return -1
    forms[place], n_forms[0] = form, max(n_forms[0], place + 1)
    return place


cdef int copy_weighted(const Form* forms, int count, Form* copies) noexcept nogil:
    cdef int at, kept = 0
    for at in range(count):
        if forms[at].weight > 0:
            copies[kept] = forms[at]
            kept += 1
    return kept
