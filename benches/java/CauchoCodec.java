import com.caucho.hessian.io.*;
import java.io.*;
import java.util.List;

/** For each number on its input, prints the nanoseconds that so many writes and reads take. */
public class CauchoCodec {
    public static void main(String[] arguments) throws Throwable {
        List<Entry> entries = Entry.hundred();
        // All of these are reused, which is Caucho's quickest way.
        SerializerFactory factory = new SerializerFactory();
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        Hessian2Output out = new Hessian2Output(bytes);
        Hessian2Input in = new Hessian2Input(null);
        out.setSerializerFactory(factory);
        in.setSerializerFactory(factory);

        BufferedReader orders = new BufferedReader(new InputStreamReader(System.in));
        for (String order; (order = orders.readLine()) != null; ) {
            int times = Integer.parseInt(order);
            long began = System.nanoTime();
            for (int time = 0; time < times; time++) {
                bytes.reset();
                out.init(bytes);
                out.writeReply(entries);
                out.flush();
            }
            long written = System.nanoTime();
            byte[] message = bytes.toByteArray();
            for (int time = 0; time < times; time++) {
                in.reset();
                in.init(new ByteArrayInputStream(message, 3, message.length - 3));
                List<?> read = (List<?>) in.readReply(List.class);
                if (((Entry) read.get(99)).id != 99_000) {
                    throw new AssertionError("a wrong answer");
                }
            }
            System.out.println((written - began) + " " + (System.nanoTime() - written));
        }
    }
}
