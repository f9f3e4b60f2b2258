import com.sun.net.httpserver.HttpHandler;
import com.sun.net.httpserver.HttpServer;
import java.io.*;
import java.net.*;
import java.rmi.registry.LocateRegistry;
import java.rmi.server.*;
import java.util.List;
import org.springframework.remoting.caucho.SimpleHessianServiceExporter;
import org.springframework.remoting.httpinvoker.SimpleHttpInvokerServiceExporter;
import org.springframework.remoting.rmi.RmiServiceExporter;
import org.springframework.remoting.support.RemoteExporter;

/** Serves over the protocol in its argument with Spring's exporter, and prints its port. */
public class SpringServer implements Work {
    public long add(long left, long right) {
        return left + right;
    }

    private static final List<Entry> ENTRIES = Entry.hundred();

    public List<Entry> entries() {
        return ENTRIES;
    }

    private static <Exporter extends RemoteExporter> Exporter configured(Exporter exporter) {
        exporter.setService(new SpringServer());
        exporter.setServiceInterface(Work.class);
        return exporter;
    }

    public static void main(String[] arguments) throws Exception {
        // Without it, each answer waits 40 ms for an acknowledgement.
        System.setProperty("sun.net.httpserver.nodelay", "true");
        System.setProperty("java.rmi.server.hostname", "127.0.0.1");
        System.out.println(arguments[0].equals("rmi") ? serveRmi() : serveHttp(arguments[0]));
        System.in.read();
        System.exit(0);
    }

    private static int serveHttp(String protocol) throws Exception {
        HttpServer server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        RemoteExporter exporter = configured(protocol.equals("hessian") ? new SimpleHessianServiceExporter() : new SimpleHttpInvokerServiceExporter());
        ((org.springframework.beans.factory.InitializingBean) exporter).afterPropertiesSet();
        server.createContext("/" + protocol + "/Work", (HttpHandler) exporter);
        server.start();
        return server.getAddress().getPort();
    }

    private static RmiServiceExporter kept;

    private static int serveRmi() throws Exception {
        int[] port = {0};
        RMISocketFactory.setSocketFactory(new RMISocketFactory() {
            public Socket createSocket(String host, int to) throws IOException {
                return new Socket(host, to);
            }

            public ServerSocket createServerSocket(int wanted) throws IOException {
                ServerSocket socket = new ServerSocket(wanted, 0, InetAddress.getLoopbackAddress());
                port[0] = socket.getLocalPort();
                return socket;
            }
        });
        kept = configured(new RmiServiceExporter());
        kept.setServiceName("Work");
        kept.setRegistry(LocateRegistry.createRegistry(0));
        kept.afterPropertiesSet();
        return port[0];
    }
}
