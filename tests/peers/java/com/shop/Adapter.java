package com.shop;

import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;

final class Adapter {

    /**
     * Returns a proxy that implements {@code api} by calling the methods of {@code target} that
     * have the same names and parameter types.
     */
    static <T> T adapt(Class<T> api, Object target) {
        InvocationHandler handler = (proxy, method, arguments) -> {
            Method targetMethod = target
                .getClass()
                .getMethod(method.getName(), method.getParameterTypes());
            try {
                return targetMethod.invoke(target, arguments);
            } catch (InvocationTargetException thrown) {
                throw thrown.getCause();
            }
        };
        return api.cast(
            Proxy.newProxyInstance(api.getClassLoader(), new Class<?>[] { api }, handler)
        );
    }
}
