package com.shop;

import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;

final class Adapter {
    /** Gives `target` an interface with the same methods as its own. */
    static <T> T adapt(Class<T> face, Object target) {
        return face.cast(Proxy.newProxyInstance(face.getClassLoader(), new Class<?>[] {face}, (self, method, given) -> {
            try {
                return target.getClass().getMethod(method.getName(), method.getParameterTypes()).invoke(target, given);
            } catch (InvocationTargetException thrown) {
                throw thrown.getCause();
            }
        }));
    }
}
