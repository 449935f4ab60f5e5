/* Imported functions for the tests, in the AMPL Solver Library's interface. */
#include <math.h>
#include <string.h>

#include "funcadd.h"

/* k * a^2 * log(b), where the text between the two numbers chooses k. */
static real blend(arglist *list) {
    AmplExports *ae = list->AE;
    real a = list->ra[0], b = list->ra[1];
    real k = strcmp(list->sa[-(list->at[1] + 1)], "twice: #") == 0 ? 2 : 1;
    if (b <= 0) {
        list->Errmsg = ae->Tempmem(list->TMI, 64);
        snprintf(list->Errmsg, 64, "%g is not positive", b);
        return 0;
    }
    if (list->derivs) {
        list->derivs[0] = 2 * k * a * log(b);
        list->derivs[1] = k * a * a / b;
        if (list->hes) {
            list->hes[0] = 2 * k * log(b);
            list->hes[1] = 2 * k * a / b;
            list->hes[2] = -k * a * a / (b * b);
        }
    }
    return k * a * a * log(b);
}

void funcadd(AmplExports *ae) { addfunc("blend", (rfunc)blend, FUNCADD_STRING_ARGS, 3, 0); }
