// One run in ns-3 of a tree of point-to-point links with UDP circuits, described on standard input:
//
//   nodes links circuits warm_up duration seed
//   from to bits_per_second propagation_delay queue_limit                   (for each duplex link)
//   from to packet_bytes arrival_rate window way_back on_time off_time      (for each circuit)
//
// A window or an off_time of 0 means none. It prints a line for each circuit:
//
//   throughput loss delay delay_p50 delay_p95 delay_p99

#include <algorithm>
#include <cstring>
#include <iostream>
#include <numeric>
#include <vector>

#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/network-module.h"
#include "ns3/point-to-point-module.h"

using namespace ns3;

namespace {

constexpr int kHeaderBytes = 30;  // UDP, IPv4 and PPP
double warm_up;

double NowInSeconds() { return Simulator::Now().GetSeconds(); }

struct Circuit {
  int from, to, bytes, window, in_use = 0;
  double rate, way_back, on_time, off_time, on_until = 0;
  long offered = 0;
  std::vector<double> delays;
  Ptr<Socket> sender;
  Ptr<ExponentialRandomVariable> random = CreateObject<ExponentialRandomVariable>();

  double Draw(double mean) { return random->GetValue(mean, 0); }

  // The next arrival of the Poisson stream, which pauses in the off periods.
  void Schedule() {
    const double gap = on_time / (on_time + off_time) / rate;
    double due = NowInSeconds() + Draw(off_time ? gap : 1 / rate);
    while (off_time && due > on_until) {
      const double resumes = on_until + Draw(off_time);
      on_until = resumes + Draw(on_time);
      due = resumes + Draw(gap);
    }
    Simulator::Schedule(Seconds(due - NowInSeconds()), &Circuit::Arrive, this);
  }

  void Arrive() {
    const double now = NowInSeconds();
    offered += now > warm_up;
    if (!window || in_use < window) {
      ++in_use;
      std::vector<uint8_t> payload(bytes - kHeaderBytes);
      std::memcpy(payload.data(), &now, sizeof now);
      sender->Send(Create<Packet>(payload.data(), payload.size()));
    }
    Schedule();
  }

  void Receive(Ptr<Socket> socket) {
    double sent;
    socket->Recv()->CopyData(reinterpret_cast<uint8_t*>(&sent), sizeof sent);
    if (sent > warm_up) delays.push_back(NowInSeconds() - sent);
    if (window && way_back) {
      Simulator::Schedule(Seconds(way_back), &Circuit::ReturnToken, this);
    } else {
      ReturnToken();
    }
  }

  void ReturnToken() { --in_use; }
};

}  // namespace

int main() {
  int node_count, link_count, circuit_count, seed;
  double duration;
  std::cin >> node_count >> link_count >> circuit_count >> warm_up >> duration >> seed;
  RngSeedManager::SetRun(seed);
  NodeContainer nodes(node_count);
  InternetStackHelper().Install(nodes);

  Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.0");
  for (int link = 0; link < link_count; ++link) {
    int from, to;
    uint32_t queue_limit;
    double rate, delay;
    std::cin >> from >> to >> rate >> delay >> queue_limit;
    PointToPointHelper helper;
    helper.DisableFlowControl();
    helper.SetDeviceAttribute("DataRate", DataRateValue(DataRate(static_cast<uint64_t>(rate))));
    helper.SetChannelAttribute("Delay", TimeValue(Seconds(delay)));
    // ns-3's queue leaves out the packet that is being sent.
    const QueueSize waiting(QueueSizeUnit::PACKETS, queue_limit - 1);
    helper.SetQueue("ns3::DropTailQueue<Packet>", "MaxSize", QueueSizeValue(waiting));
    addresses.Assign(helper.Install(nodes.Get(from), nodes.Get(to)));
    addresses.NewNetwork();
  }
  Ipv4GlobalRoutingHelper::PopulateRoutingTables();

  std::vector<Circuit> circuits(circuit_count);
  uint16_t port = 5000;
  for (Circuit& c : circuits) {
    std::cin >> c.from >> c.to >> c.bytes >> c.rate >> c.window >> c.way_back >> c.on_time >>
        c.off_time;
    Ptr<Socket> receiver = Socket::CreateSocket(nodes.Get(c.to), UdpSocketFactory::GetTypeId());
    receiver->Bind(InetSocketAddress(Ipv4Address::GetAny(), ++port));
    receiver->SetRecvCallback(MakeCallback(&Circuit::Receive, &c));
    c.sender = Socket::CreateSocket(nodes.Get(c.from), UdpSocketFactory::GetTypeId());
    const Ipv4Address there = nodes.Get(c.to)->GetObject<Ipv4>()->GetAddress(1, 0).GetLocal();
    c.sender->Connect(InetSocketAddress(there, port));
    c.Schedule();
  }
  Simulator::Stop(Seconds(warm_up + duration));
  Simulator::Run();

  for (Circuit& c : circuits) {
    std::sort(c.delays.begin(), c.delays.end());
    const double count = c.delays.size();
    std::cout << count / duration << ' ' << 1 - count / c.offered << ' '
              << std::accumulate(c.delays.begin(), c.delays.end(), 0.0) / count;
    for (double level : {0.5, 0.95, 0.99}) std::cout << ' ' << c.delays[level * count];
    std::cout << '\n';
  }
  Simulator::Destroy();
}
