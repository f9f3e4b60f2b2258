package com.shop;

import static com.shop.Expect.*;

import com.shop.Model.*;
import java.io.*;
import java.lang.reflect.Proxy;
import java.net.HttpURLConnection;
import java.rmi.*;
import java.time.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.stream.IntStream;
import javax.naming.InitialContext;
import org.springframework.remoting.httpinvoker.*;
import org.springframework.remoting.rmi.*;
import org.springframework.remoting.support.*;

/**
 * Tests a server with the JDK's and Spring's clients for RMI and the HTTP invoker. The first
 * argument is the scenario, and the others say where the server is.
 */
public final class RmiCaller {

    private static final String AUTHORIZATION =
        "Basic " + Base64.getEncoder().encodeToString("till:secret".getBytes());

    /** Methods that the server lacks, declares with other types, or does not let this user call. */
    interface Stranger {
        void vanish();

        long millisOf(String text);

        String digitsOf(byte small, int large);

        String kind(Long number);

        String restricted();
    }

    public static void main(String[] arguments) throws Exception {
        switch (arguments[0]) {
            case "spring" -> checkSpring("rmi://" + arguments[1], "http://" + arguments[2]);
            case "plain" -> checkPlainRmi("rmi://" + arguments[1]);
            default -> callRepeatedly(arguments[1]);
        }
    }

    /** Creates an invocation with attributes of three types: a text, a number and an object. */
    private static RemoteInvocation withAttributes(
        org.aopalliance.intercept.MethodInvocation call
    ) {
        RemoteInvocation invocation = new RemoteInvocation(call);
        invocation.addAttribute("tenant", "acme");
        invocation.addAttribute("shift", 3L);
        invocation.addAttribute("opaque", new Line("a", 1));
        return invocation;
    }

    private static <T> T rmiProxy(Class<T> api, String url, String authorization) {
        RmiProxyFactoryBean bean = new RmiProxyFactoryBean();
        bean.setServiceUrl(url);
        bean.setServiceInterface(api);
        bean.setRemoteInvocationFactory(call -> {
            RemoteInvocation invocation = withAttributes(call);
            invocation.addAttribute("wirebean-authorization", authorization);
            return invocation;
        });
        bean.afterPropertiesSet();
        return api.cast(bean.getObject());
    }

    private static <T> T httpProxy(Class<T> api, String url, String authorization) {
        HttpInvokerProxyFactoryBean bean = new HttpInvokerProxyFactoryBean();
        bean.setServiceUrl(url);
        bean.setServiceInterface(api);
        bean.setRemoteInvocationFactory(RmiCaller::withAttributes);
        bean.setHttpInvokerRequestExecutor(
            new SimpleHttpInvokerRequestExecutor() {
                @Override
                protected void prepareConnection(HttpURLConnection connection, int length)
                    throws IOException {
                    super.prepareConnection(connection, length);
                    connection.setRequestProperty("Authorization", authorization);
                }

                @Override
                protected InputStream readResponseBody(
                    HttpInvokerClientConfiguration config,
                    HttpURLConnection connection
                ) throws IOException {
                    // A large response has to be compressed.
                    assertEqual(
                        true,
                        connection.getContentLength() < 65_536 || isGzipResponse(connection)
                    );
                    return super.readResponseBody(config, connection);
                }
            }
        );
        bean.afterPropertiesSet();
        return api.cast(bean.getObject());
    }

    /** Checks Spring's proxies, over RMI and over the HTTP invoker. */
    private static void checkSpring(String rmi, String http) throws Exception {
        List<Shop> shops = List.of(
            rmiProxy(Shop.class, rmi + "/shop-service", AUTHORIZATION),
            httpProxy(Shop.class, http + "/remoting/Shop", AUTHORIZATION)
        );
        for (Shop shop : shops) {
            ShopChecks.all(shop);
            checkCollections(shop);
        }

        // The server can skip an unknown `Externalizable` over HTTP, but not over RMI.
        Order opaque = Values.sample();
        opaque.onlyInJava = new External();
        assertEqual(
            true,
            httpProxy(Shop.class, http + "/invoker/Shop", AUTHORIZATION).isSample(opaque)
        );
        assertFailsWith(
            () -> rmiProxy(Shop.class, rmi + "/shop-service", AUTHORIZATION).isSample(opaque),
            "RmiCaller$External",
            "transient"
        );

        checkModern(rmiProxy(Modern.class, rmi + "/Modern", AUTHORIZATION));
        checkModern(httpProxy(Modern.class, http + "/invoker/Modern", AUTHORIZATION));

        List<Stranger> strangers = List.of(
            rmiProxy(Stranger.class, rmi + "/shop-service", AUTHORIZATION),
            httpProxy(Stranger.class, http + "/invoker/Shop", AUTHORIZATION)
        );
        for (Stranger stranger : strangers) {
            assertFailsWith(stranger::vanish, "NoSuchMethodException", "has no method `vanish`");
            assertFailsWith(() -> stranger.millisOf("soon"), "IllegalArgumentException", "`date`");
            assertEqual("1 2", stranger.digitsOf((byte) 1, 2));
            assertEqual("long", stranger.kind(1L));
        }
        assertFailsWith(
            rmiProxy(Stranger.class, rmi + "/shop-service", AUTHORIZATION)::restricted,
            "SecurityException",
            "`admin`"
        );
        assertFailsWith(rmiProxy(Shop.class, rmi + "/shop-service", "")::kind, "SecurityException");
        assertFailsWith(httpProxy(Shop.class, http + "/invoker/Shop", "")::kind, "401");

        var handler = (RmiInvocationHandler) Naming.lookup(rmi + "/shop-service");
        assertEqual("com.shop.RemoteShop", handler.getTargetInterfaceName());
    }

    /** Checks the registry, and calls through the JDK's own stubs. */
    private static void checkPlainRmi(String rmi) throws Exception {
        String withoutScheme = rmi.substring("rmi:".length());
        assertEqual(
            new String[] { withoutScheme + "/Modern", withoutScheme + "/Shop" },
            Naming.list(rmi)
        );

        RemoteShop stub = (RemoteShop) Naming.lookup(rmi + "/Shop");
        ShopChecks.all(Adapter.adapt(Shop.class, stub));
        checkCollections(rmiProxy(Shop.class, rmi + "/Shop", ""));
        assertEqual("nothing", ((RemoteShop) new InitialContext().lookup(rmi + "/Shop")).kind());
        assertEqual(
            "Shops",
            assertThrows(NotBoundException.class, () -> Naming.lookup(rmi + "/Shops")).getMessage()
        );
        assertFailsWith(() -> Naming.bind(rmi + "/Mine", stub), "AccessException");
        assertFailsWith(() -> Naming.rebind(rmi + "/Shop", stub), "AccessException");
        assertFailsWith(() -> Naming.unbind(rmi + "/Shop"), "AccessException");

        // Give the stub another interface, to call a method that the server does not have.
        Vanished vanished = (Vanished) Proxy.newProxyInstance(
            Vanished.class.getClassLoader(),
            new Class<?>[] { Vanished.class },
            Proxy.getInvocationHandler(stub)
        );
        assertFailsWith(
            () -> vanished.vanish(new byte[5_000_000]),
            "ServerException",
            "UnmarshalException",
            "`Shop` has no method"
        );
        assertFailsWith(
            () -> stub.reverse(new byte[20_000_000]),
            "UnmarshalException",
            "remote.limits.message_size"
        );

        // Concurrent calls have to get their own answers.
        Shop shop = Adapter.adapt(Shop.class, stub);
        boolean areAllCorrect = IntStream.range(0, 200)
            .parallel()
            .allMatch(number -> shop.digitsOf(number, 1).equals(number + " 1"));
        assertEqual(true, areAllCorrect);
    }

    public interface Vanished extends Remote {
        void vanish(byte[] argument) throws RemoteException;
    }

    /** Looks the stub up once. Calls it at once, and again for each line of input. */
    private static void callRepeatedly(String url) throws Exception {
        Shop shop = rmiProxy(Shop.class, url, "");
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
        do {
            try {
                System.out.println("got " + shop.kind());
            } catch (RuntimeException failure) {
                System.out.println("got " + failure.getClass().getSimpleName());
            }
        } while (input.readLine() != null);
    }

    /** A subclass of a JDK list, which writes data of its own after the elements. */
    static final class Page extends ArrayList<Integer> {

        private static final long serialVersionUID = 1;

        private void writeObject(ObjectOutputStream out) throws IOException {
            out.defaultWriteObject();
            out.writeObject(100);
        }
    }

    public static final class External implements Externalizable {

        public void writeExternal(ObjectOutput out) throws IOException {
            out.write(new byte[3000]);
            out.writeObject(List.of(String.class, new IllegalStateException(new Error())));
        }

        public void readExternal(ObjectInput in) {}
    }

    private static void checkCollections(Shop shop) {
        List<Integer> list = List.of(1, 2);
        Page page = new Page();
        page.addAll(list);
        for (Collection<Integer> numbers : List.of(
            list,
            Set.of(1, 2),
            list.stream().toList(),
            page,
            new PriorityQueue<>(list),
            new CopyOnWriteArrayList<>(list),
            new CopyOnWriteArraySet<>(list),
            new ConcurrentLinkedQueue<>(list),
            new LinkedBlockingQueue<>(list),
            Collections.checkedList(new ArrayList<>(list), Integer.class)
        )) {
            assertEqual(3, shop.sum(numbers));
        }
        Map<String, Integer> map = Map.of("a", 1, "b", 2);
        for (Map<String, Integer> counts : List.of(
            map,
            new ConcurrentSkipListMap<>(map),
            new IdentityHashMap<>(map),
            Collections.synchronizedMap(new HashMap<>(map))
        )) {
            assertEqual(3, shop.total(counts));
        }

        // The server has to skip objects of classes that it has no mapping for.
        Order order = Values.sample();
        order.bySize = new EnumMap<>(order.bySize);
        order.onlyInJava = List.of(
            Year.of(1),
            YearMonth.of(1, 2),
            MonthDay.of(1, 2),
            OffsetTime.MAX,
            Locale.FRANCE,
            new GregorianCalendar(),
            ObjectStreamClass.lookup(Line.class)
        );
        assertEqual(true, shop.isSample(order));
    }

    private static void checkModern(Modern modern) throws Exception {
        assertEqual(Modern.show(Modern.theSample()), Modern.show(modern.sample()));
        assertEqual(true, modern.isSample(Modern.theSample()));

        Random random = new Random(2);
        List<String> zones = List.of("Europe/Paris", "America/St_Johns", "Z", "+05:45", "-00:01");
        for (int round = 0; round < 200; round++) {
            // The serial form of a time is shorter if it has whole minutes or whole hours.
            long unit = new long[] { 1, 60, 3600 }[round % 3];
            long seconds = (random.nextInt(2_000_000_000) / unit) * unit;
            int nanos = (round % 2) * random.nextInt(1_000_000_000);
            Instant instant = Instant.ofEpochSecond(seconds, nanos);
            Modern.Diary diary = Modern.diary(
                instant,
                ZoneId.of(zones.get(round % 5)),
                random.nextInt(1000)
            );
            assertEqual(Modern.show(diary), Modern.show(modern.echo(diary)));
        }

        assertEqual(Size.SMALL, modern.other(Size.LARGE));
        assertEqual(
            Arrays.asList("acme", "3", null),
            Arrays.asList(
                modern.attribute("tenant"),
                modern.attribute("shift"),
                modern.attribute("opaque")
            )
        );
        assertEqual(null, modern.attribute("wirebean-authorization"));
        assertFailsWith(
            () -> modern.take(new Modern.Drifted()),
            "Modern$Drifted",
            "41 in Java",
            "uid = 42"
        );
        assertFailsWith(modern::give, "Modern$Drifted", "= 41", "= 42");
        for (Class<? extends Throwable> known : List.of(
            ArithmeticException.class,
            IllegalArgumentException.class,
            IndexOutOfBoundsException.class,
            NullPointerException.class,
            SecurityException.class,
            UnsupportedOperationException.class,
            NoSuchElementException.class
        )) {
            assertThrows(known, () -> modern.rethrow(known.getSimpleName()));
        }
    }
}
