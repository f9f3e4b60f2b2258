package com.shop;

import java.util.Calendar;
import java.util.Locale;

/** A service with types that only Hessian and Burlap support. */
public interface Legacy {
    Calendar dayAfter(Calendar day);

    Locale sameLocale(Locale locale);

    class InJava implements Legacy {

        public Calendar dayAfter(Calendar day) {
            day.setTimeInMillis(day.getTimeInMillis() + 86_400_000);
            return day;
        }

        public Locale sameLocale(Locale locale) {
            return locale;
        }
    }
}
