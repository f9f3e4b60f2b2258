package com.shop;

import static com.shop.Expect.*;

import com.caucho.burlap.client.BurlapProxyFactory;
import com.caucho.hessian.client.HessianProxyFactory;
import com.caucho.hessian.io.*;
import java.io.*;
import java.net.HttpURLConnection;
import java.net.URL;
import java.util.*;
import java.util.zip.Deflater;
import java.util.zip.DeflaterOutputStream;
import org.springframework.remoting.caucho.BurlapProxyFactoryBean;
import org.springframework.remoting.caucho.HessianProxyFactoryBean;

/**
 * Tests a server with Caucho's and Spring's proxies for Hessian and Burlap.
 * Its argument is the server's URL.
 */
public final class HessianCaller {

    private static final String USER = "till";
    private static final String PASSWORD = "secret";

    /** Methods that the server does not have, or that this user may not call. */
    interface Stranger {
        void vanish();

        int sum();

        String restricted();
    }

    public static void main(String[] arguments) throws Exception {
        String base = arguments[0];
        checkCauchoHessian(base);
        checkCauchoBurlap(base);

        System.out.println("Spring");
        ShopChecks.all(springHessianProxy(base + "/old/shop.service"));
        ShopChecks.all(springBurlapProxy(base + "/burlap/Shop"));

        checkRefusals(base + "/hessian/Shop");
        checkUnusualCalls(base + "/hessian/Shop");
    }

    /** Tries each version, with and without the mangled names that Caucho uses for overloads. */
    private static void checkCauchoHessian(String base) throws Exception {
        for (int version = 0; version <= 2; version++) {
            for (boolean mangles : new boolean[] { false, true }) {
                HessianProxyFactory factory = cauchoFactory(version);
                factory.setOverloadEnabled(mangles);
                System.out.println("Hessian: version " + version + ", mangled " + mangles);
                ShopChecks.all((Shop) factory.create(Shop.class, base + "/hessian/Shop"));
                checkLegacy((Legacy) factory.create(Legacy.class, base + "/hessian/Legacy"));
            }
        }
    }

    private static void checkCauchoBurlap(String base) throws Exception {
        for (boolean mangles : new boolean[] { false, true }) {
            BurlapProxyFactory factory = new BurlapProxyFactory();
            factory.setUser(USER);
            factory.setPassword(PASSWORD);
            factory.setOverloadEnabled(mangles);
            System.out.println("Burlap: mangled " + mangles);
            ShopChecks.all((Shop) factory.create(Shop.class, base + "/burlap/Shop"));
            checkLegacy((Legacy) factory.create(Legacy.class, base + "/burlap/Legacy"));
        }
    }

    /**
     * Version 0 stands for Caucho's default, which calls in Hessian 1 and asks for a reply in 2.
     */
    private static HessianProxyFactory cauchoFactory(int version) {
        HessianProxyFactory factory = new HessianProxyFactory() {
            @Override
            public AbstractHessianInput getHessianInput(InputStream input) {
                return version == 1 ? getHessian1Input(input) : super.getHessianInput(input);
            }
        };
        if (version > 0) {
            factory.setHessian2Request(version == 2);
            factory.setHessian2Reply(version == 2);
        }
        factory.setUser(USER);
        factory.setPassword(PASSWORD);
        return factory;
    }

    private static Shop springHessianProxy(String url) {
        HessianProxyFactoryBean bean = new HessianProxyFactoryBean();
        bean.setServiceUrl(url);
        bean.setServiceInterface(Shop.class);
        bean.setUsername(USER);
        bean.setPassword(PASSWORD);
        bean.afterPropertiesSet();
        return (Shop) bean.getObject();
    }

    private static Shop springBurlapProxy(String url) {
        BurlapProxyFactoryBean bean = new BurlapProxyFactoryBean();
        bean.setServiceUrl(url);
        bean.setServiceInterface(Shop.class);
        bean.setUsername(USER);
        bean.setPassword(PASSWORD);
        bean.afterPropertiesSet();
        return (Shop) bean.getObject();
    }

    private static void checkLegacy(Legacy legacy) {
        Calendar day = new GregorianCalendar();
        assertEqual(day.getTimeInMillis() + 86_400_000, legacy.dayAfter(day).getTimeInMillis());
        assertEqual(Locale.CANADA_FRENCH, legacy.sameLocale(Locale.CANADA_FRENCH));
    }

    private static void checkRefusals(String url) throws Exception {
        Stranger stranger = (Stranger) cauchoFactory(0).create(Stranger.class, url);
        assertFailsWith(
            stranger::vanish,
            "HessianServiceException",
            "`Shop` has no method `vanish`"
        );
        assertFailsWith(stranger::sum, "takes 0 arguments", "sum(java.util.Collection)");
        assertFailsWith(stranger::restricted, "403");
        assertFailsWith(((Shop) new HessianProxyFactory().create(Shop.class, url))::kind, "401");
    }

    /** Sends calls that no proxy would send, by using Caucho's writer directly. */
    private static void checkUnusualCalls(String url) throws Exception {
        assertEqual(
            "com.shop.RemoteShop",
            post(url, out -> out.call("_hessian_getAttribute", new Object[] { "java.api.class" }))
        );
        assertEqual(
            3,
            post(url, out -> out.call("sum", new Object[] { List.of(1, 2).iterator() }))
        );
        assertEqual(3, post(url, out -> out.call("sum", new Object[] { new long[] { 1, 2 } })));
        assertEqual(
            new int[] { '4', '2' },
            post(url, out -> out.call("unitsOf", new Object[] { 42 }))
        );
        Object[] lines = {
            new HashMap<>(Map.of("sku", "a", "count", 4)),
            new HashMap<>(Map.of("sku", "b"))
        };
        assertEqual(4, post(url, out -> out.call("count", new Object[] { lines, new Object[0] })));
        assertEqual("1 2", post(url, out -> out.call("digitsOf", new Object[] { 1L, 2 })));
        assertEqual(
            "-2 3 1.5 a",
            post(url, out -> out.call("narrow", new Object[] { -2, 3, 1.5, "a" }))
        );
        assertFailsWith(
            () -> post(url, out -> out.call("digitsOf", new Object[] { 1L << 40, 0 })),
            "`small`",
            "i32"
        );
        assertEqual(
            "int",
            post(url, out -> {
                Hessian2Output deflated = new Deflation().wrap(out);
                deflated.call("kind", new Object[] { 1 });
                deflated.close();
            })
        );
    }

    interface Request {
        void write(Hessian2Output out) throws IOException;
    }

    /** Sends a request with a deflated body, and returns the value in the reply. */
    private static Object post(String url, Request request) throws Exception {
        HttpURLConnection connection = (HttpURLConnection) new URL(url).openConnection();
        connection.setDoOutput(true);
        connection.setRequestProperty("Content-Encoding", "deflate");
        String login = Base64.getEncoder().encodeToString((USER + ":" + PASSWORD).getBytes());
        connection.setRequestProperty("Authorization", "Basic " + login);

        Deflater deflater = new Deflater(6, true);
        try (OutputStream body = new DeflaterOutputStream(connection.getOutputStream(), deflater)) {
            Hessian2Output out = new Hessian2Output(body);
            request.write(out);
            out.flush();
        }

        InputStream reply = connection.getInputStream();
        // `readReply` expects the three bytes of the version header to be skipped.
        reply.skipNBytes(3);
        try {
            return new Hessian2Input(reply).readReply(Object.class);
        } catch (Throwable thrown) {
            throw new IOException(thrown);
        }
    }
}
