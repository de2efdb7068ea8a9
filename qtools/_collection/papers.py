"""What the report and the book both say of the five papers: citations, questions, main findings."""

from typing import NamedTuple


class Paper(NamedTuple):
    """`prefix` begins the ids of its exhibits. `authors` heads its part of docs/errata.md."""

    prefix: str
    authors: str
    citation: str  # Markdown


class Finding(NamedTuple):
    """A main finding, and the exhibit whose figure shows it. Its numbers are analytic."""

    exhibit: str
    headline: str
    text: str


PAPERS = (
    Paper(
        "ramamurthy",
        "Ramamurthy",
        "G. Ramamurthy, *Distributed Control of Computer Communication Systems*, PhD thesis, "
        "University of Aston in Birmingham, 1983.",
    ),
    Paper(
        "boxma",
        "Van den Berg and Boxma",
        "J. L. van den Berg and O. J. Boxma, “Throughput analysis of a flow-controlled "
        "communication network with buffer space limitations”, in *Flow Control of Congested "
        "Networks*, NATO ASI Series F38, Springer, 1987.",
    ),
    Paper(
        "murata",
        "Murata",
        "M. Murata, *Studies on Performance Evaluation of Token Ring Networks*, doctoral thesis, "
        "Osaka University, 1988.",
    ),
    Paper(
        "lam-hsieh",
        "Lam and Hsieh",
        "S. S. Lam and C.-T. Hsieh, “Models and algorithms for the design of store-and-forward "
        "communication networks”, University of Texas at Austin, about 1985 (the copy is undated).",
    ),
    Paper(
        "lam-wong",
        "Lam and Wong",
        "S. S. Lam and J. W. Wong, “Queueing network models of packet switching networks, part 2: "
        "networks with population size constraints”, *Performance Evaluation* 2 (1982) 161–180.",
    ),
)

QUESTIONS = {
    "five_node": "How do windows and limits on a node's buffers shape throughput and delay, and "
    "when do the buffers deadlock?",
    "admission_delay": "A small window shortens the delay inside the network. How long do messages "
    "then wait to enter it?",
    "access_control": "Which messages should a congested node admit, and which should it send "
    "first?",
    "dynamic_control": "What does a node gain by changing its input limit with its state?",
    "window_throughput": "How much throughput does a sliding window lose when the receiver's "
    "buffer overflows?",
    "reserved_priority": "How long does each priority class wait on a token ring with "
    "reservations?",
    "two_layer_lan": "How do a transport window and the token ring beneath it set each other's "
    "delays?",
    "bridge_loss": "How many packets does a bridge with a finite buffer lose, and what does that "
    "cost the terminals?",
    "network_design": "Which models are accurate and cheap enough to design a large network with "
    "windows?",
    "buffer_sharing": "How should the links of a node share its buffers, and what do permits add?",
}

MAIN_FINDINGS = (
    Finding(
        "ramamurthy-fig-4.4",
        "A window that is too wide lowers throughput, and then stops the network",
        "A window limits the packets that a sender may have under way. Ramamurthy's central result "
        "stands: when buffers are few, letting more packets in gets fewer through. With five "
        "buffers at a node, a window of 5 can leave full nodes waiting for each other for ever. "
        "The thesis met this deadlock in simulation. Its analysis cannot see it, and a lighter "
        "load only postpones it.",
    ),
    Finding(
        "ramamurthy-fig-5.7",
        "The optimal window of twice the hop count is an artefact",
        "The thesis finds that power, which is throughput divided by delay, peaks when the window "
        "is twice the number of links on the route. The peak comes from an approximation that "
        "makes the wait to enter the network several times too short. Solved exactly, the power "
        "rises with every widening. The rule is still good advice, since over three links it "
        "gives 98% of the most that any window can.",
    ),
    Finding(
        "ramamurthy-fig-6.7",
        "Preemptive access works far better than its inventor thought",
        "In this scheme an urgent message may take the place of an ordinary one at the network's "
        "entrance. The thesis finds that up to 70% more urgent messages then get through. But one "
        "of its equations multiplies by a throughput where the arrival rate belongs. Corrected, "
        "and in simulation, the gain reaches several hundred per cent, and the ordinary traffic "
        "pays for it.",
    ),
    Finding(
        "murata-fig-4.2",
        "Some equations are wrong as printed, although the results are right",
        "Murata's equation 4.7, for a token ring with a bridge, has a sum and a product in the "
        "wrong order. As printed it understates the bridge's loss by up to a quarter. Corrected, "
        "it gives the thesis's own tables to five decimals, and these curves. Several of the "
        "formulas for priorities break a conservation law until they are mended.",
    ),
)
